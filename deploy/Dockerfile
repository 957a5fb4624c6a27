# From the repository's root: docker build -f deploy/Dockerfile -t spanhouse .
FROM node:26-slim AS build
WORKDIR /app
COPY . .
RUN npm ci && npm prune --omit=dev --ignore-scripts && rm -rf node_modules/@spanhouse
# The embedded ClickHouse is most of the size. `--omit=optional` would take the Snappy binding with it.
ARG EMBEDDED_CLICKHOUSE=false
RUN [ "$EMBEDDED_CLICKHOUSE" = true ] || rm -rf node_modules/chdb node_modules/@chdb

FROM node:26-slim
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/bin bin
COPY --from=build /app/clickhouse clickhouse
COPY --from=build /app/dist dist
RUN install -d -o 1000 -g 1000 /data
USER 1000:1000
ENV NODE_ENV=production SPANHOUSE_HOST=0.0.0.0 SPANHOUSE_DATA_DIR=/data
EXPOSE 4317 4318
HEALTHCHECK --interval=10s --start-period=60s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:4318/readyz').then((reply) => process.exit(reply.ok ? 0 : 1))"]
ENTRYPOINT ["node", "bin/spanhouse.js"]
CMD ["serve"]
