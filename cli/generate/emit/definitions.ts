/** The types that `schema.ts` and `client.ts` share, in the form that sdk/definition.ts describes. */
import { type CallDescription, type Description, type Shape, unusable, type ValueSchema } from "./description.ts";
import { members, type NamedTable, namedTables, rowTypes } from "./row-types.ts";
import { docComment, interfaceDeclaration, memberName, stringLiteral, typeLiteral } from "./syntax.ts";
import { typeNames } from "./type-names.ts";
import { type TypeOf, valueTypes } from "./value-types.ts";

/** The import, each table's types, and then `Tables`, `Functions` and `Queries`. */
export function definitions(description: Description): string[] {
  const typeOf = valueTypes("q.Json");
  const nameFor = typeNames();
  const tables = namedTables(description, nameFor);
  const typeNameOf = new Map(tables.map(({ key, typeName }) => [key, typeName]));
  const outputs: string[] = [];

  /** Declares the row of a function or a `.sql` file, and its definition if it can be a source. */
  function declareOutput(key: string, row: Shape, isSource: boolean): string {
    const name = nameFor(`${key} result`);
    outputs.push(interfaceDeclaration(name, members(row, typeOf)));
    if (isSource) outputs.push(interfaceDeclaration(`${name}Table`, [`row: ${name}`, `kinds: ${kinds(row)}`]));
    return name;
  }

  function returnType(key: string, call: CallDescription): string {
    const { writes } = call.info;
    switch (call.outcome) {
      case "count":
        return "q.Runnable<{ count: number }>";
      case "value": {
        const type = typeOf(call.value);
        return writes ? `q.Runnable<${type}>` : `q.ScalarCall<${type}, ${kindOf(call.value)}>`;
      }
      case "row":
      case "rows": {
        const row = declareOutput(key, call.row, !writes);
        if (call.outcome === "row") return writes ? `q.Runnable<${row} | null>` : `q.RowCall<${row}Table>`;
        return writes ? `q.Runnable<${row}[]>` : `q.RowsCall<${row}Table>`;
      }
    }
  }

  function signature(key: string, call: CallDescription): string {
    const returns = returnType(key, call);
    const args = parameter(call.arguments, typeOf, `  ${key}(): ${returns};`.length);
    return `${docComment(call.description)}${memberName(key)}(${args}): ${returns}`;
  }

  const functions = Object.entries(description.functions).flatMap(([key, overloads]) =>
    overloads.map((call) => signature(key, call)),
  );
  const queries = Object.entries(description.queries).map(([key, call]) => signature(key, call));
  return [
    'import * as q from "querygate";',
    ...tables.flatMap((table) => [...rowTypes(table, typeOf), tableDefinition(table, typeNameOf)]),
    ...outputs,
    interfaceDeclaration(
      "Tables",
      tables.map(({ key, typeName, row }) => `${docComment(row.description)}${memberName(key)}: ${typeName}Table`),
    ),
    interfaceDeclaration("Functions", functions),
    interfaceDeclaration("Queries", queries),
  ];
}

function tableDefinition(table: NamedTable, typeNameOf: ReadonlyMap<string, string>): string {
  const { typeName, info } = table;
  const relations = Object.entries(info.relations ?? {}).map(([name, [target, cardinality]]) => {
    const targetName = typeNameOf.get(target);
    if (!targetName) throw unusable(`a relation leads to ${stringLiteral(target)}, which it does not describe`);
    return `${memberName(name)}: q.RelationDefinition<${targetName}Table, "${cardinality}">`;
  });
  return interfaceDeclaration(`${typeName}Table`, [
    `row: ${typeName}`,
    `kinds: ${kinds(table.row)}`,
    `relations: ${typeLiteral(relations, "  relations: ".length)}`,
    `key: ${info.key?.map(stringLiteral).join(" | ") || "never"}`,
    `read: ${table.read}`,
    `insert: ${table.insert ? `${typeName}Insert` : false}`,
    `update: ${table.update ? `${typeName}Update` : false}`,
    `delete: ${table.delete}`,
  ]);
}

function kindOf(schema: ValueSchema): string {
  return stringLiteral(schema["x-kind"] ?? "other");
}

function kinds({ properties }: Shape): string {
  const entries = Object.entries(properties).map(([key, schema]) => `${memberName(key)}: ${kindOf(schema)}`);
  return typeLiteral(entries, "  kinds: ".length);
}

function parameter(args: Shape, typeOf: TypeOf, used: number): string {
  const fields = members(args, (schema) => `q.Argument<${typeOf(schema)}, ${kindOf(schema)}>`);
  if (fields.length === 0) return "";
  const label = args.required.length > 0 ? "args: " : "args?: ";
  return label + typeLiteral(fields, used + label.length);
}
