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
      true) package='.[gurobi]' ;; \
      false) package=. ;; \
      *) echo "GUROBI must be true or false" >&2; exit 2 ;; \
    esac \
    && python -m venv /opt/relot \
    && /opt/relot/bin/pip install --no-cache-dir -c constraints.txt "$package" \
    && if [ -n "$DRIVERS" ]; then \
      /opt/relot/bin/pip install --no-cache-dir -c constraints.txt ".[$DRIVERS]"; \
    fi

FROM ${PYTHON_IMAGE}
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
