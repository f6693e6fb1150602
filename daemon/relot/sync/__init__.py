"""The link to an ERP: its tables polled into a site, and the reservations kept in a SQL table."""
