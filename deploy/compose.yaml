# A shared server with TLS and tokens. docs/deploy.md shows how to make deploy/secrets.
name: plmr

services:
  server:
    image: plmr
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      target: server
    environment:
      PLMR_SERVER_TLS_CERT: /run/secrets/tls.crt
      PLMR_SERVER_TLS_KEY: /run/secrets/tls.key
      PLMR_SERVER_TOKENS: /run/secrets/tokens
    secrets: [tls.crt, tls.key, tokens]
    ports: ["7400:7400"]
    volumes: ["state:/var/lib/plmr"]
    restart: unless-stopped
    stop_grace_period: 30s
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

secrets:
  tls.crt: {file: secrets/tls.crt}
  tls.key: {file: secrets/tls.key}
  tokens: {file: secrets/tokens}

volumes:
  state: {}
