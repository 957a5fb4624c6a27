-- For Spanhouse itself: every update of a span that is still within retention.
CREATE OR REPLACE VIEW spanhouse_admin.update_rows {{on_cluster}} AS
SELECT * FROM spanhouse.update_data WHERE {{visible received_at trace_id}};
