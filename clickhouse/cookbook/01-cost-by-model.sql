-- What did each model cost?
-- The past 30 days, costliest first. Calls without a price are counted apart, because their cost is unknown, not zero.
SELECT
    provider,
    model_family AS model,
    count() AS calls,
    sum(input_tokens) AS input,
    sum(output_tokens) AS output,
    sum(cost_usd) AS cost,
    countIf(cost_usd IS NULL) AS calls_without_cost
FROM spanhouse.llm_calls
WHERE start_time >= now() - INTERVAL 30 DAY
GROUP BY provider, model
ORDER BY cost DESC, model
