import type { Source } from "../schema/request.ts";
import { namespaced, type TableInfo } from "./definition.ts";
import type { ColumnOf, RowSource } from "./row-source.ts";
import type { Template } from "./scope.ts";
import { type Select, selectFrom } from "./select.ts";
import { createRow, type Fields } from "./structure.ts";
import { call, junction, type Term } from "./term.ts";
import type { Tables } from "./types/row.ts";

export class TableSource implements RowSource {
  declare readonly name: string;
  /** Looks up any table of the same database. */
  declare readonly infoOf: (name: string) => TableInfo;

  constructor(name: string, infoOf: (name: string) => TableInfo) {
    this.name = name;
    this.infoOf = infoOf;
  }

  get info(): TableInfo {
    return this.infoOf(this.name);
  }

  get source(): Template<Source> {
    return (scope) => {
      scope.uses.push({ table: this });
      return { op: "table", name: this.name };
    };
  }

  createRow(column: ColumnOf, when?: Term): Fields {
    return createRow(
      this.info.columns.map((name) => [name, column(name)]),
      { when, relate: (row) => this.relate(row) },
    );
  }

  /** A relation is a method that is not enumerable, and returns a subquery correlated with the row. */
  relate(row: Fields): void {
    for (const [name, [table, cardinality, columns, references]] of Object.entries(this.info.relations ?? {})) {
      const follow = (): Select =>
        selectFrom(new TableSource(table, this.infoOf))
          .where((target) =>
            junction(
              "and",
              columns.map((column, index) =>
                call("eq", [(target as Fields)[references[index] as string], row[column]]),
              ),
            ),
          )
          .with({ take: cardinality === "many" ? undefined : "first" });
      Object.defineProperty(row, name, { value: follow });
    }
  }
}

/** For generated code. */
export function defineTables<Definitions>(infos: Readonly<Record<string, TableInfo>>): Tables<Definitions> {
  const infoOf = (name: string): TableInfo => infos[name] as TableInfo;
  return namespaced(infos, (name) => new TableSource(name, infoOf)) as Tables<Definitions>;
}
