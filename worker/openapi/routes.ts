import { errorStatus } from "../../schema/errors.ts";
import { type JsonSchema, reference } from "./json-schema.ts";

const headers = {
  "X-Request-Id": { description: "Names this request in the gateway's log.", schema: { type: "string" } },
};

function json(schema: JsonSchema): object {
  return { "application/json": { schema } };
}

/** One response per status, with the error codes that it carries. */
function failures(): Record<number, object> {
  const entries = Object.entries(errorStatus);
  return Object.fromEntries(
    entries.map(([, status]) => {
      const codes = entries.filter((entry) => entry[1] === status).map(([code]) => `\`${code}\``);
      return [status, { description: codes.join(", "), headers, content: json(reference("Failure")) }];
    }),
  );
}

export function routes(): object {
  const request = json(reference("Request"));
  const responses = {
    200: { description: "One result per step.", headers, content: json(reference("Response")) },
    ...failures(),
  };
  // The empty requirement is the signed-out caller, whom a policy may allow.
  const security = [{ bearer: [] }, {}];
  return {
    "/v1/query": {
      post: {
        operationId: "query",
        summary: "Run reads and writes, all or nothing",
        security,
        requestBody: { required: true, content: request },
        responses,
      },
      get: {
        operationId: "read",
        summary: "Run a short read, which a cache may answer",
        security,
        parameters: [
          { name: "q", in: "query", required: true, description: "A request that writes nothing.", content: request },
          { name: "If-None-Match", in: "header", schema: { type: "string" } },
        ],
        responses: { ...responses, 304: { description: "The response with that ETag still holds." } },
      },
    },
    "/v1/openapi.json": {
      get: {
        operationId: "describe",
        summary: "Get this document",
        security: [],
        responses: { 200: { description: "This document.", content: json({ type: "object" }) } },
      },
    },
    "/health": {
      get: {
        operationId: "health",
        summary: "See that the gateway is up",
        security: [],
        responses: { 200: { description: "The gateway is up.", content: json({ type: "object" }) } },
      },
    },
  };
}
