-- Every statement can run twice, and at the same time as itself. None rewrites stored rows.

ALTER TABLE {{local spanhouse.span_data}} {{on_cluster}}
ADD COLUMN IF NOT EXISTS usage_flags UInt8 COMMENT 'Bits: 1, the cost is partial; 2, the meaning of the input count is a guess; 4, there is a tier or more than the five counts; 8, the counts are exact',
ADD COLUMN IF NOT EXISTS pricing String COMMENT 'JSON: the rates that gave the cost, the tier and the other counts';

{{cluster_only}} ALTER TABLE spanhouse.span_data {{on_cluster}}
ADD COLUMN IF NOT EXISTS usage_flags UInt8,
ADD COLUMN IF NOT EXISTS pricing String;

ALTER TABLE {{local spanhouse.call_data}} {{on_cluster}}
ADD COLUMN IF NOT EXISTS usage_flags UInt8 COMMENT 'As in span_data';

{{cluster_only}} ALTER TABLE spanhouse.call_data {{on_cluster}}
ADD COLUMN IF NOT EXISTS usage_flags UInt8;

ALTER TABLE {{local spanhouse.trace_data}} {{on_cluster}}
ADD COLUMN IF NOT EXISTS partial_calls UInt32;

{{cluster_only}} ALTER TABLE spanhouse.trace_data {{on_cluster}}
ADD COLUMN IF NOT EXISTS partial_calls UInt32;

ALTER TABLE {{local spanhouse_admin.price_overrides}} {{on_cluster}}
ADD COLUMN IF NOT EXISTS other_rates String COMMENT 'JSON: the other fields of the price that are set';

{{cluster_only}} ALTER TABLE spanhouse_admin.price_overrides {{on_cluster}}
ADD COLUMN IF NOT EXISTS other_rates String;
