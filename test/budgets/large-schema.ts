/** A schema of any size, with names varied enough that gzip gains no more than it would on a real one. */
import { faker } from "@faker-js/faker/locale/en";
import { emitClient } from "../../cli/generate/emit/client.ts";
import type { Catalog, Column, Table } from "../../schema/catalog.ts";
import type { ValueKind } from "../../schema/value-type.ts";
import { openApiDocument } from "../../worker/openapi/document.ts";
import { definePolicy } from "../../worker/policy/define.ts";

export const columnsPerTable = 12;

const kinds: readonly ValueKind[] = ["text", "integer", "boolean", "timestamptz", "decimal", "text", "date"];

export const tableKey = (index: number): string => `table${index}`;

/** Every table has `id`, `parentId`, `ownerId`, `name` and `amount`, and a foreign key to the table before it. */
export function largeCatalog(size: number): Catalog {
  faker.seed(1);
  const tables = Array.from({ length: size }, (_, index) => [tableKey(index), table(index, size)]);
  return { format: 1, dialect: "postgres", tables: Object.fromEntries(tables), functions: {}, queries: {} };
}

function table(index: number, size: number): Table {
  const columns: Record<string, Column> = {
    id: { name: "id", type: { kind: "integer" }, default: `nextval('table_${index}_id_seq')`, serial: true },
    parentId: { name: "parent_id", type: { kind: "integer" }, indexed: true, declared: "integer" },
    ownerId: { name: "owner_id", type: { kind: "integer" }, declared: "integer" },
    name: { name: "name", type: { kind: "text", length: 80 }, declared: "character varying(80)" },
    amount: { name: "amount", type: { kind: "integer" }, nullable: true, declared: "integer" },
  };
  while (Object.keys(columns).length < columnsPerTable) {
    const name = faker.word
      .noun()
      .toLowerCase()
      .replace(/[^a-z]/g, "");
    const kind = faker.helpers.arrayElement(kinds);
    if (!["parent", "children"].includes(name))
      columns[name] ??= { name, type: { kind }, nullable: true, declared: kind };
  }
  const [parent, child] = [tableKey((index + size - 1) % size), tableKey((index + 1) % size)];
  return {
    name: `table_${index}`,
    schema: "public",
    kind: "table",
    columns,
    keys: [{ columns: ["id"], primary: true, constraint: `table_${index}_pkey` }],
    relations: {
      parent: {
        table: parent,
        columns: ["parentId"],
        references: ["id"],
        cardinality: "one",
        foreignKey: { constraint: `table_${index}_parent_id_fkey` },
      },
      children: { table: child, columns: ["id"], references: ["parentId"], cardinality: "many" },
    },
  };
}

/** The `client.ts` of a policy that allows everything. */
export function openClient(catalog: Catalog): Promise<string> {
  const everything = { read: true, insert: true, update: true, delete: true };
  const tables = Object.fromEntries(Object.keys(catalog.tables).map((key) => [key, everything]));
  return emitClient(openApiDocument(definePolicy(catalog, { tables }).exposed));
}
