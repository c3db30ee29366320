"""Many solves as one table.

`plan` checks the request and `groups` sorts its lanes by compiled program. `lanes` is one lane's
work, `batches` maps it over devices and `schedule` keeps them busy. `table` labels the results,
`store` keeps them on disk, `hosts` shares them, and `run` ties it all together.
"""
