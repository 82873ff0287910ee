FROM python:3.13-slim

COPY . /source
RUN pip install --no-cache-dir --prefer-binary /source \
    && useradd --create-home spillover \
    && install -d -o spillover /data

USER spillover
# Uploads and polls lie here, so that they outlast a restart of the container.
ENV SPILLOVER_HOME=/data
VOLUME /data
EXPOSE 8501
ENTRYPOINT ["spillover", "--host", "0.0.0.0", "--port", "8501", "--no-browser"]
