# Untested: no container engine has built or run this file.
FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
# The rebuild links the embedded PostgreSQL's libraries, which spares a copy of it in each data folder.
RUN node build.mjs \
  && npm prune --omit=dev --ignore-scripts \
  && npm rebuild "@embedded-postgres/linux-$(node -p process.arch)"

FROM node:24-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/prisma prisma
COPY --from=build /app/examples examples
RUN ln -s /app/dist/server/cli/main.js /usr/local/bin/pail && install -d -o node -g node /data
USER node
ENV NODE_ENV=production PAIL_HOST=0.0.0.0 PAIL_DATA_DIR=/data PAIL_CACHE_DIR=/data/cache
VOLUME /data
EXPOSE 4000
HEALTHCHECK --start-period=60s CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.PAIL_PORT || 4000}/ready`).then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["pail"]
CMD ["serve"]
