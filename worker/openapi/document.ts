import type { ExposedCatalog } from "../../schema/catalog.ts";
import { describeCatalog } from "./catalog.ts";
import { protocolSchemas } from "./protocol.ts";
import { routes } from "./routes.ts";

/** The public OpenAPI 3.1 description of a gateway. `client.ts` is generated from this alone. */
export function openApiDocument(exposed: ExposedCatalog): object {
  const { schemas, extension } = describeCatalog(exposed);
  return {
    openapi: "3.1.0",
    info: {
      title: "Querygate",
      version: "1",
      description:
        "Rows travel as lists, with a shape that names their cells. The schemas whose names start with `tables.`, " +
        "`functions.` and `queries.` show those cells by name.",
    },
    paths: routes(),
    components: {
      securitySchemes: { bearer: { type: "http", scheme: "bearer" } },
      schemas: { ...protocolSchemas(), ...schemas },
    },
    "x-querygate": extension,
  };
}
