using System.CommandLine;

namespace Tallyway.Tally.Commands;

internal static class InvoiceCommands
{
    private static readonly Argument<string> Text = Verb.Word("invoice", "Its text, which starts with tally:");
    private static readonly Argument<Guid> Id = new("id") { Description = "The invoice, as 'list' shows it." };

    public static Command Create() =>
        new("invoice", "Issue, list, read, pay and cancel invoices.")
        {
            Issue(),
            new Command("list", "List an account's invoices, newest first.")
            {
                Verb.Account,
                Verb.Limit,
                Verb.After,
            }.Does(ListAsync),
            new Command("show", "Show what an invoice asks for. It needs no hub.") { Text }.Does(Show),
            Pay(),
            Cancel(),
            Settle(),
            Secret(),
        };

    private static Command Issue()
    {
        var amount = Verb.Word("amount", "Such as 12.50, or 'any' to leave it to the payer.");
        var hash = Verb.Text("--hash", "HEX", "Hold the payment until you give the secret with this SHA-256.");
        var hold = new Option<int?>("--hold")
        {
            Description = "With --hash: for how long the payment is held. [default: 3600]",
            HelpName = "SECONDS",
        };
        var expiresIn = new Option<int>("--expires-in")
        {
            Description = "For how long it can be paid.",
            DefaultValueFactory = _ => 3_600,
            HelpName = "SECONDS",
        };
        return new Command("issue", "Issue an invoice, which can be paid once.")
        {
            Verb.Account,
            amount,
            Verb.Asset,
            PayCommand.Memo,
            expiresIn,
            hash,
            hold,
            Verb.Key,
        }.Does(async session =>
        {
            var asset = await session.AssetAsync();
            var isForAnyAmount = session.Get(amount) == "any";
            var wanted = new NewInvoice(
                asset.Code,
                isForAnyAmount ? Amount.Zero : asset.Parse(session.Get(amount)),
                session.Get(PayCommand.Memo),
                session.Get(expiresIn)
            )
            {
                Hash = session.Get(hash),
                HoldSeconds = session.Get(hold),
            };
            var invoice = await IssueAsync(session, wanted, isForAnyAmount);
            session.Output.Result(invoice, invoice.Text);
        });
    }

    private static Task<IssuedInvoice> IssueAsync(Session session, NewInvoice wanted, bool isForAnyAmount)
    {
        var account = session.Get(Verb.Account);
        if (!isForAnyAmount)
            return session.Hub.IssueInvoiceAsync(account, wanted, session.Get(Verb.Key));
        if (wanted is not { Hash: null, HoldSeconds: null })
            throw new UserError("A hold invoice needs an amount.");

        var anyAmount = new AnyAmountInvoice(wanted.Asset, wanted.Memo, wanted.ExpiresIn);
        return session.Hub.IssueAnyAmountInvoiceAsync(account, anyAmount, session.Get(Verb.Key));
    }

    private static Task Show(Session session)
    {
        var invoice = Read(session.Get(Text));
        var amount = invoice.Amount.IsZero
            ? $"Any amount of {invoice.Asset.Code}"
            : AssetOf(invoice).WithCode(invoice.Amount);
        var hold =
            invoice.HoldSeconds > 0
                ? $"\nIts payment is held for up to {invoice.HoldSeconds:N0} s, under the hash {invoice.Hash}."
                : "";
        var until = DateTimeOffset.FromUnixTimeSeconds(invoice.Expiry);
        session.Output.Result(invoice, $"{amount} to {invoice.To}, until {until:u}. {invoice.Memo}{hold}");
        return Task.CompletedTask;
    }

    private static Command Pay()
    {
        var amount = PayCommand.Optional("amount", "For an invoice that leaves it to the payer.");
        return new Command("pay", "Pay an invoice.") { Verb.Account, Text, amount, RouteOptions.MaxFee, Verb.Key }.Does(
            session =>
            {
                var asset = AssetOf(Read(session.Get(Text)));
                var (most, share) = RouteOptions.FeeLimitOf(session, asset);
                var order = new InvoicePayment(session.Get(Text), most)
                {
                    Amount = asset.ParseOptional(session.Get(amount)),
                    MaxFeePerMillion = share,
                };
                return PayCommand.PayAsync(session, asset, key =>
                    session.Hub.PayInvoiceAsync(session.Get(Verb.Account), order, key)
                );
            }
        );
    }

    private static Command Cancel() =>
        new Command("cancel", "Cancel an invoice, and send back a payment that is held for it.")
        {
            Verb.Account,
            Id,
        }.Does(async session =>
        {
            var invoice = await session.Hub.CancelInvoiceAsync(session.Get(Verb.Account), session.Get(Id));
            session.Output.Result(invoice, $"The invoice {invoice.Id} can no longer be paid.");
        });

    private static Command Settle()
    {
        var secret = Verb.Word("secret", "32 bytes in hexadecimal.");
        return new Command("settle", "Give a hold invoice's secret, and take its payment.")
        {
            Verb.Account,
            Id,
            secret,
        }.Does(async session =>
        {
            var given = new InvoiceSecret(session.Get(secret));
            var invoice = await session.Hub.SettleInvoiceAsync(session.Get(Verb.Account), session.Get(Id), given);
            var asset = await session.Hub.GetAssetAsync(invoice.Asset);
            session.Output.Result(invoice, $"{invoice.To} has been paid {asset.WithCode(invoice.Amount)}.");
        });
    }

    private static Command Secret()
    {
        var payment = new Argument<Guid>("payment") { Description = "The id of the settled payment." };
        return new Command("secret", "Show the secret that paying a hold invoice has bought.")
        {
            Verb.Account,
            payment,
        }.Does(async session =>
        {
            var secret = await session.Hub.GetSecretAsync(session.Get(Verb.Account), session.Get(payment));
            session.Output.Result(secret, secret.Secret);
        });
    }

    private static Protocol.Invoice Read(string text) =>
        Protocol.Invoice.Open(text.Trim())
            is ({ Asset.Decimals: >= 0 and <= 36, Expiry: >= 0 and < 1L << 36 } invoice, _)
            ? invoice
            : throw new UserError("This is not the whole text of an invoice. One starts with 'tally:'.");

    private static Asset AssetOf(Protocol.Invoice invoice) => new(invoice.Asset.Code, invoice.Asset.Decimals);

    private static async Task ListAsync(Session session)
    {
        var money = await session.MoneyAsync();
        session.Output.List(
            await session.Hub.ListInvoicesAsync(
                session.Get(Verb.Account),
                session.Get(Verb.Limit),
                session.Get(Verb.After)
            ),
            "No invoices.",
            new("id", invoice => invoice.Id),
            new("amount", invoice => $"{AmountOf(invoice)} {invoice.Asset}", IsNumber: true),
            new("status", invoice => invoice.Status),
            new("expires (UTC)", invoice => invoice.ExpiresAt),
            new("memo", invoice => invoice.Memo)
        );

        string AmountOf(IssuedInvoice invoice) => invoice.Amount.IsZero ? "any" : money(invoice.Asset, invoice.Amount);
    }
}
