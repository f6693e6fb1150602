"""Writes erp.sqlite beside itself: a small invented ERP, for sync.toml to read."""

import sqlite3
from contextlib import closing
from pathlib import Path

ERP = """
CREATE TABLE stock (item, shade, size, m2);
INSERT INTO stock VALUES
    ('MARFIL-60', 'A', '05', 144), ('MARFIL-60', 'B', '05', 57.6),
    ('GRAFITO-30', 'A', '04', 86.4), ('GRAFITO-30', 'C', '04', 21.6),
    ('ARENA-45', 'B', '06', 64.8), ('ARENA-45', 'D', '06', 48.6),
    ('NOGAL-120', 'A', '05', 100.8);

CREATE TABLE sales (number, position, customer, due, item, m2, total, held_shade, held_size);
INSERT INTO sales VALUES
    ('SO-2001', 1, 'Obras del Norte', '2027-06-14', 'MARFIL-60', 43.2, 950, 'A', '05'),
    ('SO-2002', 1, 'Baños Levante', '2027-04-20', 'GRAFITO-30', 64.8, 1170, 'A', '04'),
    ('SO-2003', 1, 'Suelos Costa', '2027-02-08', 'ARENA-45', 32.4, 520, 'B', '06'),
    ('SO-2004', 1, 'Almacenes Sierra', '2027-01-12', 'NOGAL-120', 72, 2020, 'A', '05'),
    ('SO-2005', 1, 'Reformas Centro', '2027-01-05', 'MARFIL-60', 129.6, 2850, NULL, NULL),
    ('SO-2005', 2, 'Reformas Centro', '2027-01-05', 'NOGAL-120', 14.4, 400, 'A', '05'),
    ('SO-2006', 1, 'Pavimentos del Sur', '2027-01-08', 'GRAFITO-30', 75.6, 1360, NULL, NULL),
    ('SO-2007', 1, 'Cerámicas del Valle', '2027-03-01', 'ARENA-45', 56.7, 910, NULL, NULL);
"""

path = Path(__file__).with_name("erp.sqlite")
path.unlink(missing_ok=True)
with closing(sqlite3.connect(path)) as database:
    database.executescript(ERP)
