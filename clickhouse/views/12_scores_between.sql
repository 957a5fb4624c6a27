-- The rows of scores that were created at since or later and before until.
-- FINAL would read every score. A row can be replaced only by one written later, so this reads the months from since
-- on, with a day's margin for a score that was dated ahead, and keeps the newest of each.
CREATE OR REPLACE VIEW spanhouse.scores_between {{on_cluster}} AS
SELECT
    project, score_id, trace_id, span_id, session_id, name, data_type, value, label, source, evaluator,
    evaluator_version, comment, evidence, metadata, created_at, target_id, version
FROM (
    SELECT * FROM spanhouse.score_data
    WHERE written_at >= {since:DateTime64(9, 'UTC')} - toIntervalDay(1)
    ORDER BY version DESC
    LIMIT 1 BY project, score_id
)
WHERE NOT deleted AND {{visible created_at target_id}}
    AND created_at >= {since:DateTime64(9, 'UTC')} AND created_at < {until:DateTime64(9, 'UTC')};
