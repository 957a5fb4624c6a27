-- One row per uploaded file and the span or trace that has it. Inline files are in the content of their spans.
CREATE OR REPLACE VIEW spanhouse.attachments {{on_cluster}} AS
SELECT
    project, -- The project that the file was sent to
    trace_id, -- 32 lower-case hex digits
    nullIf(d.span_id, '') AS span_id, -- Null for an attachment of the whole trace
    attachment_id, -- Follows from the bytes that were sent
    content_type, -- As the sender gave it
    nullIf(d.name, '') AS name, -- The name of the file
    bytes, -- Its size as stored
    created_at, -- When it was last uploaded, in UTC
    digest -- Attachments with one digest share one stored file
FROM spanhouse.attachment_data AS d FINAL
WHERE {{visible created_at trace_id}};
