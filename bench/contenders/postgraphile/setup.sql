-- PostGraphile keeps its rules in the database, and groups or writes several rows through functions.
GRANT SELECT ON supplier, product, invoice, cart TO graphile;
GRANT INSERT ON cart, cart_item, visit TO graphile;
GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO graphile;

-- The other contenders connect as the table's owner, whom this does not bind.
ALTER TABLE invoice ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON invoice USING (customer_id = (SELECT current_setting('jwt.claims.customer_id', true)::integer));

CREATE SCHEMA api;
GRANT USAGE ON SCHEMA api TO graphile;

CREATE FUNCTION api.stock_report(warehouse integer)
RETURNS TABLE (category text, products integer, stock integer, dearest numeric) STABLE LANGUAGE sql AS $$
  SELECT category, count(*)::integer, sum(stock)::integer, max(price)
  FROM product WHERE product.warehouse = $1 GROUP BY category ORDER BY category
$$;

CREATE TYPE api.new_item AS (product_id integer, quantity integer);
CREATE FUNCTION api.add_cart(note text, items api.new_item[]) RETURNS integer LANGUAGE sql AS $$
  WITH created AS (INSERT INTO cart (note) VALUES ($1) RETURNING id), added AS (
    INSERT INTO cart_item (cart_id, product_id, quantity) SELECT id, item.* FROM created, unnest($2) item
  ) SELECT id FROM created
$$;

CREATE TYPE api.new_visit AS (path text, milliseconds integer, bounced boolean);
CREATE FUNCTION api.add_visits(visits api.new_visit[]) RETURNS integer LANGUAGE sql AS $$
  INSERT INTO visit (path, milliseconds, bounced) SELECT * FROM unnest($1);
  SELECT cardinality($1)
$$;
