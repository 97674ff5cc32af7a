// A container's health check: exits with 0 when the server beside it is ready. It reads the server's own variables.
import { get as getPlain } from 'node:http';
import { get as getSecure } from 'node:https';

const { FITSERVE_HTTP_PORT, FITSERVE_TLS_CERT } = process.env;
const get = FITSERVE_TLS_CERT ? getSecure : getPlain;
// The certificate names the server as others reach it, and nothing secret is sent.
const options = { host: '127.0.0.1', port: FITSERVE_HTTP_PORT || 8002, path: '/readyz', rejectUnauthorized: false };

get(options, ({ statusCode }) => process.exit(statusCode === 200 ? 0 : 1)).on('error', () => process.exit(1));
