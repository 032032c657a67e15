namespace Tallyway.Tally.Benchmarks;

/// <summary>A network and the payments to replay over it.</summary>
internal sealed record Workload(LinesFile Lines, PaymentsFile Payments)
{
    /// <summary>
    /// Grows a network as real ones grow: a newcomer links to an account with a chance that rises with the lines it
    /// has, which makes a few huge accounts and many with one line. The seed is fixed, so every run gets the same
    /// network.
    /// </summary>
    public static Workload Generate(int accounts, int payments, Asset asset)
    {
        var random = new Random(1);
        var unit = System.Numerics.BigInteger.Pow(10, asset.Decimals);
        var gateways = Math.Max(1, accounts / 1_000);
        var ends = Enumerable.Range(0, gateways).ToList();
        var lines = new List<LineRow>();
        for (var account = 1; account < accounts; account++)
        {
            var isGateway = account < gateways;
            var peers = Enumerable
                .Range(0, isGateway ? 4 : random.Next(1, 3))
                .Select(_ => isGateway ? random.Next(account) : PickPeer());
            foreach (var peer in peers.Where(peer => peer < account).Distinct().ToList())
            {
                var (granted, received) = isGateway
                    ? (1_000_000, 1_000_000)
                    : (random.Next(100, 2_000), random.Next(100, 2_000));
                lines.Add(
                    new LineRow(
                        lines.Count + 1,
                        new ImportedLine($"a{account}", $"a{peer}", Units(granted), Units(received), Balance.Zero)
                    )
                );
                ends.AddRange([account, peer]);
            }
        }

        var rows = Enumerable
            .Range(1, payments)
            .Select(number =>
            {
                var payer = random.Next(accounts);
                var payee = (payer + random.Next(1, accounts)) % accounts;
                return new PaymentRow(
                    number,
                    new BatchedPayment(
                        $"a{payer}",
                        $"a{payee}",
                        Units((int)Math.Pow(1_500, random.NextDouble())),
                        $"bench/{number}"
                    )
                );
            });
        return new Workload(
            new LinesFile("the generated network", lines),
            new PaymentsFile("the generated payments", [.. rows])
        );

        int PickPeer() =>
            random.Next(4) > 0 ? (int)(gateways * Math.Pow(random.NextDouble(), 3)) : ends[random.Next(ends.Count)];

        Amount Units(int count) => new(count * unit);
    }

    /// <summary>The accounts with the most lines, the biggest first.</summary>
    public List<string> BiggestAccounts(int count) =>
        [
            .. Lines
                .Rows.SelectMany(row => new[] { row.Line.Account, row.Line.Peer })
                .CountBy(name => name)
                .OrderByDescending(account => account.Value)
                .Take(count)
                .Select(account => account.Key),
        ];

    /// <summary>The same between accounts of its own, with keys that no other round has.</summary>
    public Workload Copy(int copy, int round) =>
        new(
            Lines with
            {
                Rows =
                [
                    .. Lines.Rows.Select(row =>
                        row with
                        {
                            Line = row.Line with
                            {
                                Account = $"{row.Line.Account}.{copy}",
                                Peer = $"{row.Line.Peer}.{copy}",
                            },
                        }
                    ),
                ],
            },
            Payments with
            {
                Rows =
                [
                    .. Payments.Rows.Select(row =>
                        row with
                        {
                            Payment = new(
                                $"{row.Payment.From}.{copy}",
                                $"{row.Payment.To}.{copy}",
                                row.Payment.Amount,
                                $"bench/{round}/{row.Number}"
                            ),
                        }
                    ),
                ],
            }
        );
}
