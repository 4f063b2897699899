using DacFast.Harness.Runs;

namespace DacFast.Harness.Reports;

/// <summary>The part of a report that shows the readings' forecasts after the last of the data.</summary>
internal static class FanSection
{
    private const int FewestPast = 30;

    /// <summary>The bands differ in shade only by lying on each other, so they share one entry.</summary>
    private static string Legend =>
        string.Join(", ", Fan.Levels.Where(level => level < 0.5).Select(level => $"{100 - (200 * level):F0}%"));

    public static void Add(Page page, FilterJob job, Fan fan)
    {
        int past = Math.Min(job.Data.StepCount - job.Ahead, Math.Max(FewestPast, 3 * job.Ahead));
        (string Label, double[] Values)[] steps =
        [
            .. job
                .Data.Steps()
                .Skip(job.Data.StepCount - job.Ahead - past)
                .Select(step => (step.Label, Array.ConvertAll(fan.Shown, j => step.Values[j]))),
        ];
        string Label(double at) => at > -0.5 && at < steps.Length - 0.5 ? steps[(int)Math.Round(at)].Label : "";
        Chart Panel(int reading, int k)
        {
            // One step ahead is drawn half a step wide each way, or its bands would have no area.
            (double At, double[] Levels)[] ahead = fan.Steps is [var only]
                ? [(past - 0.5, only[k]), (past + 0.5, only[k])]
                : [.. fan.Steps.Select((step, t) => ((double)(past + t), step[k]))];
            var chart = new Chart(
                job.ReadingNames[reading],
                new Scale(job.Data.TimeName, Format: Label, Whole: true),
                new Scale("reading")
            );
            for (int level = 0; level < Fan.Levels.Length / 2; level++)
                chart.Band(
                    level == 0 ? Legend : "",
                    0,
                    [.. ahead.Select(step => (step.At, step.Levels[level], step.Levels[^(level + 1)]))]
                );
            return chart
                .Line("median", 0, ahead.Select(step => (step.At, step.Levels[Fan.Levels.Length / 2])), markers: false)
                .Dots("data", steps.Select((step, t) => ((double)t, step.Values[k])));
        }

        string some =
            fan.Shown.Length < job.Data.Width ? $" These are {fan.Shown.Length} of the {job.Data.Width} readings." : "";
        page.Section(
            "Forecasts of the readings",
            "The last of the data, and the central intervals of the steps after it. They take the "
                + $"model as known.{some}",
            fan.Shown.Select(Panel)
        );
    }
}
