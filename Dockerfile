FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/gridclear \
    && /opt/gridclear/bin/pip install --no-cache-dir --constraint /source/requirements/dev.txt "/source[ac,netcdf]"

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home gridclear && install -d -o gridclear /data
COPY --from=build /opt/gridclear /opt/gridclear
ENV PATH=/opt/gridclear/bin:$PATH GRIDCLEAR_HOST=0.0.0.0 GRIDCLEAR_PORT=8000 GRIDCLEAR_DATA_DIR=/data
USER 10001
WORKDIR /home/gridclear
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client, os; api = http.client.HTTPConnection('127.0.0.1', int(os.environ['GRIDCLEAR_PORT'])); api.request('GET', '/healthz'); assert api.getresponse().status == 200"]
CMD ["gridclear", "serve"]
