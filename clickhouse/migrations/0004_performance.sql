-- Every statement can run twice, and at the same time as itself. None rewrites stored rows.

-- ZSTD finds a repeat only within a block, and only a wide part has long blocks. An insert still makes a compact part,
-- which is cheap to sync. Its first merge, which the TTL asks for, makes it wide and recompresses it.
ALTER TABLE {{local spanhouse.span_data}} {{on_cluster}} MODIFY SETTING {{recompression_settings}};

ALTER TABLE {{local spanhouse.span_data}} {{on_cluster}} MODIFY COLUMN content_values {{long_blocks}};
ALTER TABLE {{local spanhouse.span_data}} {{on_cluster}} MODIFY COLUMN event_attributes {{long_blocks}};
ALTER TABLE {{local spanhouse.span_data}} {{on_cluster}} MODIFY COLUMN log_input {{long_blocks}};

ALTER TABLE {{local spanhouse.log_data}} {{on_cluster}} MODIFY SETTING {{recompression_settings}};

ALTER TABLE {{local spanhouse.log_data}} {{on_cluster}} MODIFY COLUMN body {{long_blocks}};
ALTER TABLE {{local spanhouse.log_data}} {{on_cluster}} MODIFY COLUMN attributes {{long_blocks}};

-- T64 drops the bits that a block's numbers share, which ZSTD cannot see. On small spans these are a quarter of the disk.
ALTER TABLE {{local spanhouse.span_data}} {{on_cluster}}
MODIFY COLUMN version CODEC(T64, ZSTD(1)), MODIFY COLUMN duration_ns CODEC(T64, ZSTD(1));

ALTER TABLE {{local spanhouse.trace_data}} {{on_cluster}}
MODIFY COLUMN start_time CODEC(T64, ZSTD(1)), MODIFY COLUMN duration_ns CODEC(T64, ZSTD(1));

ALTER TABLE {{local spanhouse.trace_index}} {{on_cluster}}
MODIFY COLUMN span_checksum CODEC(T64, ZSTD(1)), MODIFY COLUMN first_start CODEC(T64, ZSTD(1)), MODIFY COLUMN last_start CODEC(T64, ZSTD(1));

-- Finding the other traces of a day's sessions reads this column alone. Older parts work it out as they are read.
ALTER TABLE {{local spanhouse.trace_data}} {{on_cluster}}
ADD COLUMN IF NOT EXISTS session_hash UInt64 MATERIALIZED cityHash64(ifNull(session_id, ''));

{{cluster_only}} ALTER TABLE spanhouse.trace_data {{on_cluster}}
ADD COLUMN IF NOT EXISTS session_hash UInt64 MATERIALIZED cityHash64(ifNull(session_id, ''));
