import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { allowListVersion, checkAllowList, type StepShape } from "../../worker/allow-list/allow-list.ts";
import { CliError } from "../cli-error.ts";
import { addShapes, readShapes } from "./file.ts";

export interface ShapeCollector {
  /** For the worker's `QUERYGATE_RECORD_URL`. */
  readonly url: string;
  /** Writes the file, and gives the number of shapes that were new or widened. */
  close(): Promise<number>;
}

/**
 * Listens for the shapes that a gateway in workerd sends. The file is written at the end, because the worker imports
 * it, and each change would restart the worker in the middle of a request.
 */
export async function collectShapes(path: string): Promise<ShapeCollector> {
  try {
    readShapes(path);
  } catch (error) {
    throw new CliError((error as Error).message);
  }
  const heard = new Map<string, StepShape>();
  // Any page in the developer's browser can post to a local port, but it cannot guess this.
  const secretPath = `/${randomUUID()}`;
  const server = createServer(async (request, response) => {
    if (request.url !== secretPath) return void response.writeHead(404).end();
    try {
      const { shapes } = checkAllowList({ version: allowListVersion, shapes: [await json(request)] });
      for (const shape of shapes) heard.set(JSON.stringify(shape), shape);
      response.writeHead(204).end();
    } catch (error) {
      response.writeHead(400).end((error as Error).message);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${secretPath}`,
    async close() {
      server.close();
      server.closeAllConnections();
      return addShapes(path, [...heard.values()]);
    },
  };
}
