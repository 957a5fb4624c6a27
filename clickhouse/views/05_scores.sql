-- One row per target, name and evaluator.
CREATE OR REPLACE VIEW spanhouse.scores {{on_cluster}} AS
SELECT
    project, -- The project that the score was sent to
    score_id, -- Follows from the target, the name and the evaluator
    trace_id, -- Null for a score on a session
    span_id, -- Null unless the score is on a span
    session_id, -- Set for a score on a session
    name, -- What was judged
    data_type, -- numeric, boolean or categorical
    value, -- The number; 1 or 0 for a boolean
    label, -- The category
    source, -- How the score arrived
    evaluator, -- Who or what judged
    evaluator_version, -- The version of the evaluator
    comment, -- The explanation
    evidence, -- What the judgement rests on
    metadata, -- A JSON object
    created_at, -- UTC; scores_between reads only a window of time
    target_id, -- The trace id, or a digest of the session id; filter on it to find the scores of one trace quickly
    version -- Grows whenever the score is written again
FROM spanhouse.score_data FINAL
WHERE NOT deleted AND {{visible created_at target_id}}
SETTINGS do_not_merge_across_partitions_select_final = 0;
