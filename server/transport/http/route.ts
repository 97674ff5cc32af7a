import type { IncomingMessage, ServerResponse } from 'node:http';
import type { CallPolicy } from '../../api/policy/call-policy.js';

export interface HttpContext {
  policy: CallPolicy;
  /** The checks that only HTTP has: the page's origin, and the client's certificate. Throws to refuse. */
  checkCaller(request: IncomingMessage): void;
}

/** A route that is not a `callRoute` needs no token. */
export interface HttpRoute {
  method: 'GET' | 'POST';
  /** A segment such as `{model}` stands for any. */
  path: string;
  /** `segments` are those that stood for the path's braces, still percent-encoded. */
  handle(request: IncomingMessage, response: ServerResponse, segments: string[], context: HttpContext): unknown;
}

export function sendText(response: ServerResponse, code: number, text: string): void {
  response.writeHead(code, { 'content-type': 'text/plain; charset=utf-8' }).end(`${text}\n`);
}

export class RouteTable {
  /** Not while the server starts, and never in a process whose fronts answer the calls. */
  isComplete = false;
  private readonly exact = new Map<string, HttpRoute>();
  private readonly patterns: [RegExp, HttpRoute][] = [];

  add(routes: HttpRoute[]): void {
    for (const route of routes) {
      if (!route.path.includes('{')) this.exact.set(route.method + route.path, route);
      else this.patterns.push([new RegExp(`^${route.path.replace(/\{\w+\}/g, '([^/]+)')}$`), route]);
    }
  }

  find(method: string, url: string): { route: HttpRoute; segments: string[] } | undefined {
    const path = url.split('?', 1)[0].replace(/(?<=.)\/$/, '');
    const route = this.exact.get(method + path);
    if (route) return { route, segments: [] };
    for (const [pattern, route] of this.patterns) {
      const match = route.method === method && pattern.exec(path);
      if (match) return { route, segments: match.slice(1) };
    }
    return undefined;
  }
}
