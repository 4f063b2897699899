using DacFast.Cli;

return App.Run(args, Console.Out, Console.Error);
