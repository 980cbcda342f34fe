"""Dagster's daemon and web interface, played in this process."""

import dagster as dg
from dagster._core.definitions.data_version import CachingStaleStatusResolver
from dagster._core.definitions.partitions.context import partition_loading_context
from dagster._core.loader import LoadingContextForTest

from flowassets.defs import history, internals, partitions, sensors
from flowassets.defs.builder import build_definitions
from flowassets.defs.resources import Project
from flowassets.results import ResultsFolder


class Daemon:
    """Evaluates sensors tick by tick, as Dagster's daemon does."""

    def __init__(self, project, instance=None):
        self.resource = Project.at(project.out, project.study)
        self.instance = instance or history.open_instance(ResultsFolder.create(project.out))
        self.definitions = build_definitions(self.resource)
        self.graph = self.definitions.resolve_asset_graph()
        self.cursors = {}

    def tick(self, sensor=sensors.study_sensor):
        with dg.build_sensor_context(
            instance_ref=self.instance.get_ref(),
            cursor=self.cursors.get(sensor.name),
            definitions=self.definitions,
            resources={"project": self.resource},
        ) as context:
            self.last = sensor.evaluate_tick(context)
        self.cursors[sensor.name] = self.last.cursor
        return [request.partition_key for request in self.last.run_requests]

    def settle(self, sensor=sensors.study_sensor):
        assert self.tick(sensor) == []
        return self.tick(sensor)

    def check(self, asset, name):
        return internals.last_check(self.instance, dg.AssetCheckKey(dg.AssetKey(asset), name))

    def unsynced(self):
        """The partitions that Dagster's own comparison of data and code versions calls stale."""
        resolver = CachingStaleStatusResolver(self.instance, self.graph, LoadingContextForTest(self.instance))
        return {
            (key.to_user_string(), partition)
            for key in self.graph.materializable_asset_keys
            for partition in self.instance.get_materialized_partitions(key)
            if resolver.get_stale_causes(key, partition)
        }

    def materialise(self, flow_model, scenario="base", job="plan_and_check"):
        key, job = partitions.partition_key(scenario, flow_model), self.definitions.resolve_job_def(job)
        return job.execute_in_process(instance=self.instance, partition_key=key, raise_on_error=False)

    def schedule_tick(self, name="rerun_schedule"):
        repository, resources = self.definitions.get_repository_def(), {"project": self.resource}
        with dg.build_schedule_context(
            self.instance, repository_def=repository, resources=resources
        ) as context:
            return self.definitions.resolve_schedule_def(name).evaluate_tick(context).run_requests

    def colours(self, asset):
        """Of the partitions that are not grey, as the webserver works them out."""
        key = dg.AssetKey.from_user_string(asset)
        defined = self.graph.get(key).partitions_def
        keys = defined.get_partition_keys(dynamic_partitions_store=self.instance)
        found = self.instance.get_status_by_partition(key, keys, defined) or {}
        names = {"MATERIALIZED": "green", "FAILED": "red", "IN_PROGRESS": "blue"}
        return {str(partition): names[status.name] for partition, status in found.items() if status}

    def check_results(self, asset):
        """By partition and check, as the webserver works them out."""
        node, found = self.graph.get(dg.AssetKey(asset)), {}
        wanted = [(check, node.partitions_def) for check in node.check_keys]
        with partition_loading_context(dynamic_partitions_store=self.instance):
            for check, state in self.instance.event_log_storage.get_asset_check_state(wanted).items():
                for status, subset in state.subsets.items():
                    for partition in subset.subset_value.get_partition_keys():
                        found.setdefault(str(partition), {})[check.name] = status.name
        return found

    def cause(self, asset, partition):
        wanted = dg.AssetRecordsFilter(dg.AssetKey(asset), asset_partitions=[partition])
        [record] = self.instance.fetch_observations(wanted, limit=1).records
        return record.asset_observation.description

    def enqueue(self, job, partition):
        """A run that has planned its assets and checks, and has not started."""
        job = self.definitions.resolve_job_def(job)
        with partition_loading_context(dynamic_partitions_store=self.instance):
            tags = job.get_tags_for_partition_key(partition, job.asset_layer.selected_asset_keys)
            return self.instance.create_run_for_job(job, status=dg.DagsterRunStatus.STARTING, tags=tags)
