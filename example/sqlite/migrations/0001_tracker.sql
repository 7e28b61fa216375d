CREATE TABLE person (
  id TEXT PRIMARY KEY NOT NULL, -- the `sub` claim of their token
  name TEXT NOT NULL,
  email TEXT NOT NULL UNIQUE
);

CREATE TABLE team (
  id INTEGER PRIMARY KEY,
  name TEXT NOT NULL UNIQUE,
  is_public BOOLEAN NOT NULL DEFAULT FALSE
);

CREATE TABLE member (
  person_id TEXT NOT NULL REFERENCES person ON DELETE CASCADE,
  team_id INTEGER NOT NULL REFERENCES team ON DELETE CASCADE,
  PRIMARY KEY (person_id, team_id)
);

CREATE TABLE issue (
  id INTEGER PRIMARY KEY,
  team_id INTEGER NOT NULL REFERENCES team,
  title TEXT NOT NULL CHECK (length(trim(title)) > 0 AND length(title) <= 120),
  description TEXT NOT NULL DEFAULT '',
  status TEXT NOT NULL DEFAULT 'open' CHECK (status IN ('open', 'started', 'done')),
  author_id TEXT NOT NULL REFERENCES person,
  assignee_id TEXT REFERENCES person,
  version INTEGER NOT NULL DEFAULT 1,
  created_at TIMESTAMPTZ NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ', 'now'))
);
CREATE INDEX issue_team ON issue (team_id);

CREATE TABLE comment (
  id INTEGER PRIMARY KEY,
  issue_id INTEGER NOT NULL REFERENCES issue ON DELETE CASCADE,
  author_id TEXT NOT NULL REFERENCES person,
  body TEXT NOT NULL CHECK (length(body) BETWEEN 1 AND 2000),
  created_at TIMESTAMPTZ NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ', 'now'))
);
CREATE INDEX comment_issue ON comment (issue_id);
