/** Names, labels and comments chosen to break a generator. Everything that must stay private holds `SECRET`. */
import type { Catalog, Column, Table } from "../../schema/catalog.ts";
import type { ValueType } from "../../schema/value-type.ts";

export const hostileComment = "*/ globalThis.injected = true; /*\r\n\u2028 \u202e `\n@ts-expect-error";

export const awkwardNames = [
  ...["__proto__", "constructor", "toString", "class", "new", "default", "string", "q", "tables", "schema", "connect"],
  ...["date", "record", "uint8Array", "json", "member insert", "memberTable", "Odd", "2024", "0", "-", "$ref", "$"],
  ...["two words", `it's "quoted"`, "back\\slash", "line\nbreak", "`${", "*/", "a/b~c#d", "注文", "заказ", "😀"],
];

let serial = 0;

function column(type: ValueType | ValueType["kind"], rest: Partial<Column> = {}): Column {
  const declared = "SECRET_type";
  return { name: `SECRET_${serial++}`, type: typeof type === "string" ? { kind: type } : type, declared, ...rest };
}

function table(columns: Table["columns"], rest: Partial<Table> = {}): Table {
  return {
    name: `SECRET_${serial++}`,
    schema: "SECRET_schema",
    kind: "table",
    columns: { id: column("integer", { default: "nextval('SECRET')", serial: true }), ...columns },
    keys: [{ columns: ["id"], primary: true, constraint: "SECRET_pkey" }],
    relations: {},
    ...rest,
  };
}

const byName = <T>(create: () => T) => Object.fromEntries(awkwardNames.map((name) => [name, create()]));
const toTeam = { table: "team", columns: ["teamId"], references: ["id"], foreignKey: { constraint: "SECRET_fkey" } };
const toMembers = { table: "member", columns: ["id"], references: ["teamId"], cardinality: "many" } as const;
const ranking = { total: column("decimal", { nullable: true }) };
const routine = { name: "SECRET_function", schema: "SECRET_schema", parameters: [] };
const parameter = (key: string, type: ValueType) => ({ key, name: "SECRET_p", type: { ...type, native: "SECRET" } });

export const awkwardCatalog: Catalog = {
  format: 1,
  dialect: "postgres",
  tables: {
    ...byName(() => table({}, { comment: hostileComment })),
    odd: table(byName(() => column("text", { nullable: true, comment: hostileComment }))),
    team: table({ name: column("text") }, { relations: byName(() => toMembers) }),
    member: table(
      {
        teamId: column("integer"),
        email: column({ kind: "text", length: 80 }, { comment: "Where we write to." }),
        role: column({ kind: "enum", native: "SECRET_enum", values: ["admin", `"*/'\\\n`] }, { nullable: true }),
        visits: column("bigint", { default: "SECRET()" }),
        initials: column("text", { generated: true }),
        hiddenSECRET: column("text", { nullable: true }),
        hiddenTableSECRETId: column("integer", { nullable: true }),
      },
      {
        comment: "Someone in a team.",
        relations: {
          team: { ...toTeam, cardinality: "one" },
          hiddenTableSECRET: {
            ...toTeam,
            table: "hiddenSECRET",
            columns: ["hiddenTableSECRETId"],
            cardinality: "optional",
          },
        },
      },
    ),
    hiddenSECRET: table({}, { comment: "SECRET" }),
    sample: table({
      flag: column("boolean"),
      ratio: column("float"),
      price: column("decimal"),
      token: column("uuid"),
      picture: column("bytes", { nullable: true }),
      at: column("timestamptz"),
      when: column({ kind: "timestamptz", as: "Date" }),
      settings: column("json"),
      labels: column({ kind: "hstore", native: "SECRET.hstore" }),
      counts: column({ kind: "array", element: { kind: "bigint" } }, { nullable: true }),
      moods: column({ kind: "array", element: { kind: "enum", native: "SECRET", values: ["up", "down"] } }),
      theme: column({ kind: "json", typescript: '{ mode: "dark" | "light" } | false' }, { nullable: true }),
      points: column({
        kind: "array",
        element: { kind: "other", native: "SECRET", as: "json", typescript: "number[]" },
      }),
    }),
    "sales.order": table({ total: column("decimal") }),
    report: table({}, { kind: "view", keys: [] }),
  },
  functions: {
    ...byName(() => [{ ...routine, kind: "scalar", returns: { kind: "integer" }, comment: hostileComment }] as const),
    shout: [
      { ...routine, kind: "scalar", parameters: [parameter("text", { kind: "text" })], returns: { kind: "text" } },
      {
        ...routine,
        kind: "scalar",
        parameters: [parameter("count", { kind: "bigint" })],
        returns: { kind: "bigint" },
        template: "SECRET({0})",
      },
    ],
    ranking: [
      {
        ...routine,
        kind: "table",
        parameters: [{ ...parameter("since", { kind: "date" }), optional: true }],
        columns: ranking,
      },
    ],
    "sales.close": [
      {
        ...routine,
        kind: "procedure",
        writes: true,
        parameters: [
          parameter("lines", { kind: "array", element: { kind: "row", fields: [["units", { kind: "bigint" }]] } }),
          { ...parameter("outSECRET", { kind: "decimal" }), out: true },
        ],
        columns: ranking,
      },
    ],
    hiddenSECRET: [{ ...routine, kind: "scalar", returns: { kind: "text" } }],
  },
  queries: {
    best: {
      sql: ["SELECT SECRET"],
      parameters: [parameter("teamId", { kind: "integer" })],
      columns: ranking,
      single: true,
    },
    archive: { sql: ["DELETE FROM SECRET"], parameters: [], columns: {}, writes: true },
    hiddenSECRET: { sql: ["SELECT SECRET"], parameters: [], columns: ranking },
  },
};

export const awkwardPolicy = {
  tables: {
    ...byName(() => ({ read: true })),
    odd: { read: true, insert: true, update: true },
    team: { read: true, cache: { seconds: 60 } },
    member: {
      read: true,
      columns: { hiddenSECRET: false, hiddenTableSECRETId: false, email: (row, user) => row.id.eq(user.claimSECRET) },
      insert: true,
      update: { columns: ["role"] },
    },
    sample: { read: true, insert: true, delete: true },
    "sales.order": { read: true },
    report: { read: true },
  },
  functions: { ...byName(() => true), shout: true, ranking: true, "sales.close": true },
  queries: { best: true, archive: true },
};
