ARG PYTHON_IMAGE=python:3.11-slim

FROM ${PYTHON_IMAGE} AS build
# true adds gurobipy. Its licence is mounted at run time, never built in.
ARG GUROBI=false
# For `relot sync` and `relot mirror`: any of postgresql, mysql, odbc and oracle, with commas.
ARG DRIVERS=
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY daemon daemon
RUN case "$GUROBI" in \
      true) extras=gurobi ;; \
      false) extras= ;; \
      *) echo "GUROBI must be true or false" >&2; exit 2 ;; \
    esac \
    && for driver in $(echo "$DRIVERS" | tr , ' '); do \
      case "$driver" in \
        postgresql|mysql|odbc|oracle) extras="${extras:+$extras,}$driver" ;; \
        *) echo "DRIVERS takes postgresql, mysql, odbc and oracle, not $driver" >&2; exit 2 ;; \
      esac; \
    done \
    && python -m venv /opt/relot \
    && /opt/relot/bin/pip install --no-cache-dir -c constraints.txt ".${extras:+[$extras]}"

FROM ${PYTHON_IMAGE}
ARG DRIVERS=
# pyodbc's wheel does not bring the driver manager that it links to.
RUN case "$DRIVERS" in *odbc*) \
      apt-get update \
      && apt-get install --yes --no-install-recommends unixodbc \
      && rm -rf /var/lib/apt/lists/* ;; \
    esac
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp relot \
    && install -d -o relot -g relot /var/lib/relot
COPY --from=build /opt/relot /opt/relot
ENV PATH=/opt/relot/bin:$PATH
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /tmp
EXPOSE 8080
ENTRYPOINT ["relot"]
CMD ["run", "--state", "/var/lib/relot", "--http", "0.0.0.0:8080"]
