/** The SQL that loads rows in any order, and that saves and restores a database's data. Restarting PGlite takes seconds. */
import { servicePrefix } from "../../schema/service-tables.ts";

const store = `${servicePrefix}snapshot`;

/** Runs each command that the query's one column holds. */
const runEach = (commands: string): string => `
  DO $$ DECLARE command text; BEGIN FOR command IN ${commands} LOOP EXECUTE command; END LOOP; END $$`;

const ownRelations = (kind: string): string => `
  SELECT oid, oid::regclass AS name FROM pg_class
  WHERE relkind = '${kind}' AND relpersistence <> 't'
    AND relnamespace::regnamespace::text NOT IN ('pg_catalog', 'information_schema', '${store}')`;

const refreshViews = runEach(`SELECT 'REFRESH MATERIALIZED VIEW ' || name FROM (${ownRelations("m")}) r ORDER BY oid`);

const alterKeys = (how: string): string =>
  runEach(`SELECT format('ALTER TABLE %s ALTER CONSTRAINT %I ${how}', conrelid::regclass, conname) FROM rigid_key`);

/** Foreign keys are deferred rather than switched off, so that triggers run and a row without its parent is refused. */
export const aroundLoading = {
  before: `
    CREATE TEMPORARY TABLE rigid_key ON COMMIT DROP AS
      SELECT conrelid, conname FROM pg_constraint WHERE contype = 'f' AND NOT condeferrable AND conparentid = 0;
    ${alterKeys("DEFERRABLE")};
    SET CONSTRAINTS ALL DEFERRED`,
  after: `SET CONSTRAINTS ALL IMMEDIATE; ${alterKeys("NOT DEFERRABLE")}; ${refreshViews}`,
};

/** Copies every table, and writes down the commands that put the copies and the sequences back. */
export const takeSnapshot = `
  CREATE SCHEMA ${store};
  CREATE TABLE ${store}.command (place serial, sql text);
  INSERT INTO ${store}.command (sql) SELECT 'TRUNCATE ' || string_agg(name::text, ', ') || ' CASCADE'
    FROM (${ownRelations("r")}) r;
  DO $$ DECLARE r record; columns text; state text; BEGIN
    FOR r IN ${ownRelations("r")} LOOP
      SELECT string_agg(quote_ident(attname), ', ') INTO columns FROM pg_attribute
        WHERE attrelid = r.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '';
      CONTINUE WHEN columns IS NULL;
      EXECUTE format('CREATE TABLE ${store}.t%s AS SELECT %s FROM ONLY %s', r.oid, columns, r.name);
      INSERT INTO ${store}.command (sql)
        VALUES (format('INSERT INTO %s (%s) OVERRIDING SYSTEM VALUE TABLE ${store}.t%s', r.name, columns, r.oid));
    END LOOP;
    FOR r IN ${ownRelations("S")} LOOP
      EXECUTE format('SELECT last_value || '', '' || is_called FROM %s', r.name) INTO state;
      INSERT INTO ${store}.command (sql) VALUES (format('SELECT setval(%s::oid, %s)', r.oid, state));
    END LOOP;
  END $$`;

/** As a replica, the session fires no triggers and checks no foreign keys. */
export const restoreSnapshot = `
  SET LOCAL session_replication_role = replica;
  ${runEach(`SELECT sql FROM ${store}.command ORDER BY place`)};
  ${refreshViews}`;
