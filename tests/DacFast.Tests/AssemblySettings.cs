// Some tests count the whole process's allocations, and many use several threads themselves.
[assembly: CollectionBehavior(DisableTestParallelization = true)]
