-- Made-up data for development, in SQL that both dialects accept. It counts on a new database numbering rows from 1.

INSERT INTO person (id, name, email) VALUES
  ('developer', 'Sample Developer', 'developer@example.com'),
  ('designer', 'Sample Designer', 'designer@example.com'),
  ('manager', 'Sample Manager', 'manager@example.com');

INSERT INTO team (name, is_public) VALUES ('Docs', TRUE), ('Platform', FALSE), ('Design', FALSE), ('Finance', FALSE);

INSERT INTO member (person_id, team_id) VALUES
  ('developer', 1), ('developer', 2),
  ('designer', 3),
  ('manager', 1), ('manager', 2), ('manager', 3), ('manager', 4);

INSERT INTO issue (team_id, title, description, status, author_id, assignee_id, created_at) VALUES
  (2, 'Move nightly backups to a second region', 'One outage should not take the data and its backups together.', 'done', 'manager', 'developer', '2026-09-01T09:10:00Z'),
  (1, 'Write a five-minute quick start', 'From an empty folder to a first result.', 'done', 'manager', 'developer', '2026-09-02T14:00:00Z'),
  (3, 'Choose an accessible colour palette', 'Every pair of text and background needs a contrast of 4.5 to 1.', 'done', 'designer', 'designer', '2026-09-04T10:30:00Z'),
  (4, 'Close the books for August', '', 'done', 'manager', 'manager', '2026-09-07T08:00:00Z'),
  (2, 'Rotate the webhook signing key', 'Accept both keys for a week.', 'done', 'developer', 'developer', '2026-09-09T11:45:00Z'),
  (3, 'Redraw the icons on a 20 px grid', '', 'started', 'designer', 'designer', '2026-09-14T13:20:00Z'),
  (2, 'Exports time out above 50,000 rows', 'Stream the file instead of building it in memory.', 'done', 'manager', 'developer', '2026-09-16T16:05:00Z'),
  (1, 'Fix broken links in the API reference', '', 'done', 'developer', 'developer', '2026-09-21T09:00:00Z'),
  (4, 'Renew the hosting contract', 'Ask for a price on a two-year term.', 'started', 'manager', 'manager', '2026-09-23T15:40:00Z'),
  (2, 'Alert when the job queue backs up', 'Page someone once the oldest job is ten minutes old.', 'open', 'developer', NULL, '2026-09-28T10:15:00Z'),
  (3, 'Design empty states for lists', 'Say why the list is empty and what to do next.', 'done', 'manager', 'designer', '2026-10-01T12:00:00Z'),
  (1, 'Explain rate limits with an example', '', 'open', 'manager', NULL, '2026-10-05T09:35:00Z'),
  (2, 'Search ignores accented letters', 'Searching for "cafe" should find "café".', 'started', 'manager', 'developer', '2026-10-07T14:25:00Z'),
  (3, 'Dark theme for the dashboard', '', 'open', 'designer', NULL, '2026-10-12T11:10:00Z'),
  (2, 'Remove the old upload endpoint', 'It has had no traffic since June.', 'done', 'developer', 'developer', '2026-10-14T08:50:00Z'),
  (4, 'Draft next year''s budget', '', 'open', 'manager', 'manager', '2026-10-19T17:00:00Z'),
  (1, 'Add a search box to the docs site', '', 'started', 'developer', 'developer', '2026-10-21T10:05:00Z'),
  (2, 'Retry failed emails with backoff', 'Give up after a day, and tell the sender.', 'open', 'developer', NULL, '2026-10-26T13:30:00Z'),
  (3, 'Settings page overflows on small phones', 'The save button is off screen at 320 px.', 'open', 'manager', 'designer', '2026-10-28T09:20:00Z'),
  (1, 'Publish the changelog as a feed', '', 'open', 'manager', NULL, '2026-11-02T15:15:00Z'),
  (2, 'Cache avatars at the edge', 'They are a third of all requests and almost never change.', 'open', 'developer', 'manager', '2026-11-04T11:00:00Z'),
  (2, 'Sign-in loops when the clock is wrong', 'A device that runs five minutes fast takes every new token for expired.', 'started', 'manager', 'developer', '2026-11-09T08:40:00Z');

INSERT INTO comment (issue_id, author_id, body, created_at) VALUES
  (2, 'manager', 'Followed it on a new laptop: four minutes.', '2026-09-05T10:00:00Z'),
  (6, 'manager', 'The first dozen look much sharper.', '2026-09-18T09:30:00Z'),
  (7, 'developer', 'A million rows now export in constant memory.', '2026-09-22T16:10:00Z'),
  (13, 'developer', 'The index needs rebuilding, so this ships with the next migration.', '2026-10-09T12:45:00Z'),
  (17, 'manager', 'Please include the API reference in the results.', '2026-10-22T08:15:00Z'),
  (19, 'designer', 'Stacking the buttons fixes it.', '2026-10-29T14:00:00Z'),
  (21, 'manager', 'How long would a changed avatar stay stale?', '2026-11-05T09:25:00Z'),
  (22, 'developer', 'Reproduced. The app should trust the server''s clock, not its own.', '2026-11-09T11:20:00Z'),
  (22, 'manager', 'Two more reports today, so this comes first.', '2026-11-10T09:05:00Z');
