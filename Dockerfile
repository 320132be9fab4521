FROM node:22-slim AS build
WORKDIR /source
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build

# Everything is bundled, and none of it is native code, so the smaller system will do.
FROM node:22-alpine
COPY --from=build /source/dist /opt/retryboard/dist
COPY LICENSE /opt/retryboard/
ENV RETRYBOARD_HOST=0.0.0.0
# The image's user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 3000
HEALTHCHECK --start-period=15s CMD ["node", "-e", "const { RETRYBOARD_PORT: port, RETRYBOARD_BASE_PATH: base = '' } = process.env; fetch(`http://127.0.0.1:${Number(port) || 3000}${base.replace(/[/]$/, '')}/api/health`).then(({ ok }) => process.exit(ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["node", "/opt/retryboard/dist/cli/main.cjs"]
