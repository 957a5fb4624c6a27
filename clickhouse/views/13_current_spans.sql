-- For Spanhouse itself: the stored row of each span in the spans view.
CREATE OR REPLACE VIEW spanhouse_admin.current_spans {{on_cluster}} AS
SELECT *, start_bucket FROM spanhouse.span_data FINAL
WHERE NOT superseded AND {{visible start_time trace_id}}
SETTINGS do_not_merge_across_partitions_select_final = 1;
