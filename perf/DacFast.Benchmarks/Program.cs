using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Reports;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.NoEmit;
using DacFast.Benchmarks;
using Perfolizer.Horology;

if (args is ["many-cores"])
{
    ManyCores.Print();
    return;
}

// Benchmarks run in this process, under the JIT, at the vector width that DOTNET_MaxVectorTBitWidth allows.
Job job = Job
    .Default.WithToolchain(InProcessNoEmitToolchain.Instance)
    .WithIterationTime(TimeInterval.FromMilliseconds(100))
    .WithWarmupCount(2)
    .WithIterationCount(9);
IConfig config = DefaultConfig
    .Instance.AddJob(job)
    .WithSummaryStyle(SummaryStyle.Default.WithMaxParameterColumnWidth(30))
    .AddDiagnoser(MemoryDiagnoser.Default)
    .AddLogicalGroupRules(BenchmarkLogicalGroupRule.ByCategory);
BenchmarkSwitcher.FromAssembly(typeof(Program).Assembly).Run(args, config);
