# From the project's root:
#   docker build -f deploy/Dockerfile -t plmr .
#   docker build -f deploy/Dockerfile --target worker -t plmr-worker .
#   docker build -f deploy/Dockerfile --target mpi -t plmr-mpi .
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
COPY deploy/install-packages deploy/packages.txt deploy/
RUN deploy/install-packages build
COPY . .
RUN deploy/build -DPLMR_BUILD_TESTS=OFF && cd build && cpack && mv plmr_*.deb /plmr.deb

FROM ${BASE} AS programs
RUN --mount=type=bind,from=build,source=/plmr.deb,target=/plmr.deb \
    apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends /plmr.deb \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --create-home --shell /usr/sbin/nologin plmr \
    && install -d -o plmr -g plmr -m 700 /var/lib/plmr

# A Dask worker, scheduler or client. Each worker starts a private plmr-server.
FROM programs AS worker
RUN --mount=type=bind,target=/context \
    /context/deploy/install-packages python \
    && mkdir -p /tmp/src/client \
    && cp -r /context/proto /tmp/src \
    && cp -r /context/client/python /tmp/src/client \
    && pip install --break-system-packages --no-build-isolation --no-cache-dir --no-deps \
       --no-index /tmp/src/client/python \
    && rm -rf /tmp/src /var/lib/apt/lists/*
USER 10001:10001
WORKDIR /home/plmr
CMD ["dask", "worker"]

FROM build AS build-mpi
RUN deploy/install-packages mpi && deploy/build -DPLMR_BUILD_TESTS=OFF && cd build && cpack \
    && mv plmr-mpi_*.deb /plmr-mpi.deb

# UNTESTED. The programs with plmr-mumps and Open MPI, for --factor mpi: see docs/scale.md.
FROM programs AS mpi
RUN --mount=type=bind,from=build-mpi,source=/plmr-mpi.deb,target=/plmr-mpi.deb \
    apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends /plmr-mpi.deb \
    && rm -rf /var/lib/apt/lists/*
ENV OPENBLAS_NUM_THREADS=1
USER 10001:10001
WORKDIR /home/plmr
ENTRYPOINT ["plmr"]

# The server. It refuses to start without TLS and tokens, or else --insecure.
FROM programs AS server
ENV PLMR_SERVER_LISTEN=0.0.0.0:7400 PLMR_SERVER_STATE_DIR=/var/lib/plmr
USER 10001:10001
VOLUME /var/lib/plmr
EXPOSE 7400
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s CMD ["plmr-server", "--check-health"]
ENTRYPOINT ["plmr-server"]
