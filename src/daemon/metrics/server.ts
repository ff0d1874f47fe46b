// Serves the metrics over HTTP.
import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { LoadedConfig } from '../../config/load.ts';
import { Failure, reasonOf } from '../../errors.ts';
import { CONTENT_TYPE, formatMetrics } from './metrics.ts';
import type { Status } from '../status/status.ts';

// An import would touch every export, and so from Node 22 on load a WebSocket client of 10 MB.
const { createServer } = process.getBuiltinModule('node:http');

const MAX_CLIENTS = 16;
const MAX_CONNECTION_MS = 10_000;

/** Resolves to a function that stops serving. */
export async function serveMetrics(
  { config, locate }: LoadedConfig,
  status: () => Status,
): Promise<() => void> {
  const { listen_address: host, port } = config.metrics;
  const server = createServer((request, response) => {
    try {
      answer(request, response, status);
    } catch {
      response.destroy();
    }
  });
  server.maxConnections = MAX_CLIENTS;
  server.on('connection', (socket) => {
    const deadline = setTimeout(() => socket.destroy(), MAX_CONNECTION_MS);
    socket.on('close', () => clearTimeout(deadline));
  });
  await once(server.listen({ host, port }), 'listening').catch((cause: unknown) => {
    throw new Failure(
      `${locate('metrics', 'port')}: cannot listen on ${host} port ${port}: ${reasonOf(cause)}`,
      { fix: 'give each daemon a port of its own, on an address of this host', cause },
    );
  });
  // Failing to accept one client is no reason to stop the link.
  server.on('error', () => {});
  return () => server.close().closeAllConnections();
}

function answer(
  { url = '', method }: IncomingMessage,
  response: ServerResponse,
  status: () => Status,
): void {
  response.setHeader('Connection', 'close').setHeader('Content-Type', CONTENT_TYPE);
  if (url.split('?')[0] !== '/metrics') response.writeHead(404).end('See /metrics\n');
  else if (method !== 'GET' && method !== 'HEAD')
    response.writeHead(405, { Allow: 'GET, HEAD' }).end();
  else response.end(formatMetrics(status()));
}
