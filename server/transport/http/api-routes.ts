import type { CallPolicy } from '../../api/policy/call-policy.js';
import type { Service } from '../../api/service.js';
import { jsonBody, sendBody } from './bodies.js';
import { connectRoutes } from './connect/routes.js';
import { inferenceRoutes } from './inference/routes.js';
import { plainRoutes } from './plain-routes.js';
import type { HttpRoute } from './route.js';

export interface HttpServices {
  /** Those of fitserve.v1. */
  contract: Service[];
  inference: Service;
  plain: Service;
}

/** Every route that calls a handler, and the document that describes them. */
export function apiRoutes({ contract, inference, plain }: HttpServices, policy: CallPolicy): HttpRoute[] {
  const [prediction, datasets] = ['Prediction', 'Dataset'].map(
    (area) => contract.find(({ name }) => name === `fitserve.v1.${area}Service`) as Service,
  );
  const describe: HttpRoute['handle'] = async (_, response) => {
    const { openApiDocument } = await import('./openapi/document.js');
    sendBody(response, jsonBody(await openApiDocument(contract)));
  };
  return [
    ...inferenceRoutes(inference, policy),
    ...connectRoutes(contract, policy),
    ...plainRoutes({ plain, prediction, datasets }, policy),
    { method: 'GET', path: '/openapi.json', handle: describe },
  ];
}
