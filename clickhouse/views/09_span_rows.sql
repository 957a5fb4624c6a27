-- For Spanhouse itself: every copy of every span that is still within retention.
CREATE OR REPLACE VIEW spanhouse_admin.span_rows {{on_cluster}} AS
SELECT *, start_bucket FROM spanhouse.span_data WHERE {{visible start_time trace_id}};
