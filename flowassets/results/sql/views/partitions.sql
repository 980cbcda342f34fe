-- A partition is outdated by the later changes of its own method, and of those of the stages before it.
SELECT
    scenario,
    flow_model,
    stage,
    written_at,
    status,
    error,
    outdated_reason IS NOT NULL AS is_outdated,
    outdated_reason,
    stress_test,
    project
FROM (
    SELECT *, (
        SELECT array_to_string(list_sort(list(DISTINCT reason)), '; ')
        FROM records AS source
        JOIN changes ON changes.stage = source.stage AND changes.version > source.method_version
        WHERE own.status = 'current'
            AND source.scenario = own.scenario
            AND (source.flow_model IS NULL OR source.flow_model = own.flow_model)
            AND (changes.flow_model IS NULL OR changes.flow_model = own.flow_model)
            AND (source.stress_test IS NULL OR source.stress_test = own.stress_test)
            AND (source.project IS NULL OR source.project = own.project)
            AND changes.reaches = own.stage
    ) AS outdated_reason
    FROM records AS own
)
