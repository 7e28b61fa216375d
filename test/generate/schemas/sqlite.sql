-- Deliberately awkward. Every table holds at least one row.
CREATE TABLE person (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  name NVARCHAR(40) NOT NULL,
  email TEXT UNIQUE,
  shout TEXT GENERATED ALWAYS AS (upper(name)) VIRTUAL,
  reports_to INT REFERENCES PERSON ON DELETE SET NULL
);
CREATE UNIQUE INDEX person_partial ON person (name) WHERE reports_to IS NULL;
CREATE UNIQUE INDEX person_expression ON person (lower(name), id);
INSERT INTO person (name, email, reports_to) VALUES ('Ann', 'ann@example.com', NULL), ('Bo', NULL, 1);

CREATE TABLE passport (person_id INTEGER PRIMARY KEY REFERENCES person (ID) ON DELETE CASCADE, number TEXT NOT NULL) STRICT;
INSERT INTO passport VALUES (1, 'A1');

CREATE TABLE message (
  id INTEGER PRIMARY KEY,
  sender_id INT NOT NULL REFERENCES person,
  recipient_id INT REFERENCES person,
  sender TEXT,
  parent_id INT REFERENCES message
);
INSERT INTO message (sender_id, recipient_id) VALUES (1, 2), (1, NULL), (2, 1);

CREATE TABLE shelf (slot INT, aisle INT, label TEXT, PRIMARY KEY (aisle, slot)) WITHOUT ROWID;
CREATE TABLE box (id INTEGER PRIMARY KEY DESC, s INT NOT NULL, a INT NOT NULL, FOREIGN KEY (s, a) REFERENCES shelf (slot, aisle));
CREATE TABLE lid (a INT, s INT, FOREIGN KEY (A, S) REFERENCES shelf);
INSERT INTO shelf VALUES (2, 1, 'one-two'), (1, 2, 'two-one');
INSERT INTO box VALUES (1, 2, 1);
INSERT INTO lid VALUES (1, 2);

CREATE TABLE every_type (
  code TEXT PRIMARY KEY ON CONFLICT REPLACE, flag BOOLEAN DEFAULT TRUE, big UNSIGNED BIG INT DEFAULT -1, real DOUBLE PRECISION DEFAULT (1 + 0.5),
  price NUMERIC(10, 2), exact DECIMAL_TEXT(30, 10), data BLOB, day DATE, clock TIME, local DATETIME, instant TIMESTAMPTZ, doc JSON,
  word TEXT DEFAULT "it's", bare TEXT DEFAULT plain, nothing_much TEXT NOT NULL DEFAULT NULL, place POINT, untyped
);
INSERT INTO every_type (code, price, exact, data, day, clock, local, instant, doc, nothing_much, place, untyped)
VALUES ('a', 1.5, '12345678901234567890.0123456789', x'00ff', '2020-01-02', '03:04:05', '2020-01-02T03:04:05.678Z', 1577934245, '{"a":1}', '', '(1,2)', 7);

CREATE VIRTUAL TABLE search USING fts5(title, body);
INSERT INTO search VALUES ('Cats', 'They purr');

CREATE VIEW "person view" AS SELECT p.id, p.name, 1 + 1, name || '!' AS loud FROM person p;
CREATE VIEW tally AS SELECT sender_id, count(*) AS count, avg(id) mean FROM message GROUP BY 1;
CREATE VIEW latest AS SELECT local AS seen, max(local) AS newest, sum(price) AS takings, exact FROM every_type;
CREATE TABLE doomed (x);
CREATE VIEW broken AS SELECT x FROM doomed;
DROP TABLE doomed;
