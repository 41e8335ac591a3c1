# Any image with glibc 2.28 or later, and Python 3.11 to 3.14 with venv, will do. Alpine will not.
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE} AS install

WORKDIR /source
COPY requirements.txt .
RUN python3 -m venv /opt/limfb && /opt/limfb/bin/pip install --no-cache-dir -r requirements.txt
COPY . .
RUN /opt/limfb/bin/pip install --no-cache-dir --no-deps . \
    && install -m 755 deploy/start-container /opt/limfb/bin/

FROM ${BASE}

COPY --from=install /opt/limfb /opt/limfb
# /dev/shm stays writable when the root file system is read-only.
ENV PATH=/opt/limfb/bin:$PATH \
    TMPDIR=/dev/shm \
    NUMBA_CACHE_DIR=/dev/shm/limfb-kernels \
    LIMFB_CACHE_DIR=/cache \
    LIMFB_DATA_DIR=/uploads

# This compiles the kernels and prepares the usual first views. start-container copies both.
RUN useradd --uid 10001 --user-group --no-create-home limfb \
    && install -d -o limfb -g limfb /cache /uploads \
    && NUMBA_CACHE_DIR=/opt/limfb/warm/kernels LIMFB_CACHE_DIR=/opt/limfb/warm/cache \
       python -c "from limfb_app.pages.server import application, prepared; prepared.prepare_for_image(application.PAGES)" \
    && chmod -R a+rX /opt/limfb/warm

USER 10001:10001
VOLUME ["/cache", "/uploads"]
EXPOSE 8050
HEALTHCHECK --interval=15s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ.get('PORT') or 8050)); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["start-container"]
CMD ["serve", "--host", "0.0.0.0"]
