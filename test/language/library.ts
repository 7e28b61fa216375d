/** Authors, their books and reviews, with ties, NULLs and childless parents. */
export const library = `
  CREATE TABLE author (id SERIAL, name text NOT NULL UNIQUE, country text, mentor_id integer REFERENCES author (id));
  CREATE TABLE book (
    id SERIAL, author_id integer NOT NULL REFERENCES author (id), title text NOT NULL,
    pages integer CHECK (pages > 0), price numeric(8,2), published date
  );
  CREATE TABLE review (
    book_id integer NOT NULL REFERENCES book (id), reader text NOT NULL, stars integer, PRIMARY KEY (book_id, reader)
  );
  CREATE TABLE reply (
    id SERIAL, reader text NOT NULL, book_id integer NOT NULL, body text,
    FOREIGN KEY (reader, book_id) REFERENCES review (reader, book_id)
  );
  INSERT INTO author VALUES (1, 'ada', 'uk', NULL), (2, 'ben', 'us', 1), (3, 'cyd', NULL, 2), (4, 'dee', 'uk', 3), (5, 'eli', NULL, 1);
  INSERT INTO book VALUES
    (1, 1, 'engines', 300, 12.50, '2020-01-31'), (2, 1, 'notes', NULL, 8.00, '2021-06-15'), (3, 1, 'looms', 120, NULL, NULL),
    (4, 2, 'kites', 300, 12.50, '2020-01-31'), (5, 2, 'almanac', 80, 3.25, '2019-12-31'), (6, 3, 'tides', NULL, 20.10, NULL),
    (7, 4, 'maps', 120, 0.20, '2022-02-28'), (8, 4, 'roads', 300, 0.10, '2021-06-15');
  INSERT INTO review VALUES (1, 'kim', 5), (1, 'lou', 3), (1, 'max', NULL), (2, 'kim', 4), (4, 'lou', 2), (4, 'max', 2), (7, 'kim', NULL);
  INSERT INTO reply VALUES (1, 'kim', 1, 'yes'), (2, 'lou', 1, 'no'), (3, 'kim', 2, NULL), (4, 'kim', 1, 'again');`;
