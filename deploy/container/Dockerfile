# From the top of the checkout: docker build -f deploy/container/Dockerfile -t exoguard .
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
COPY . /source
RUN python -m venv /opt/exoguard \
    && /opt/exoguard/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[plc]"

FROM ${BASE}
COPY --from=build /opt/exoguard /opt/exoguard
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin exoguard \
    && install -d -m 700 -o exoguard -g exoguard /var/lib/exoguard
ENV PATH=/opt/exoguard/bin:$PATH \
    EXOGUARD_METRICS=0.0.0.0:9464 \
    EXOGUARD_STATE=/var/lib/exoguard \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1
USER 10001:10001
WORKDIR /var/lib/exoguard
VOLUME /var/lib/exoguard
EXPOSE 9464
# http.client, because urllib would ask a proxy named in the environment.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:9464'); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["exoguard", "run", "/etc/exoguard/reactors"]
