"""Many solves as one table.

`plan` checks the request and `groups` sorts its lanes by compiled program. `lanes` is one lane's
work, and `batches` maps it over `devices`. `schedule` keeps a crew of workers busy: local
threads, or `remote` ones behind `executors`, each a `worker` that solves `parcels`. `table` labels
the results, `store` keeps them on disk, `hosts` shares them among the processes of a coordinator,
and `run` ties it all together.
"""
