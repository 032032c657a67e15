namespace Tallyway.Channels.Sagas;

/// <summary>The terms on which this hub opens a channel, whichever side proposes it.</summary>
internal sealed class ChannelTermsPolicy(ChannelBook book, ChannelRules rules, string asset)
{
    public Result<ChannelTerms> Propose(RequestChannel ask)
    {
        var token = book.Tokens.Find(known => ask.Chain is null || known.Chain == ask.Chain);
        if (token is null)
        {
            var where = ask.Chain is { } chain ? $" on the chain {chain}" : "";
            return new Problem(
                ProblemCode.NoChain,
                $"{asset} has no token{where}. The operator adds one with 'tally asset token'."
            );
        }

        var challengeSeconds = ask.ChallengeSeconds ?? rules.DefaultChallengeSecondsOn(token.Chain);
        var terms = new ChannelTerms(
            token.Chain,
            token.Address,
            token.Scale,
            challengeSeconds,
            ask.Reserve,
            token.Dust
        );
        return Check(terms) is { } problem ? problem : terms;
    }

    public Problem? Check(ChannelTerms terms)
    {
        // Another token could be worthless, and a higher dust limit would leave locks that matter to us without an
        // escrow.
        if (!book.Tokens.Contains(new Token(terms.Chain, terms.Token, terms.Scale, terms.Dust)))
            return Invalid($"The two hubs do not have the same token and dust for {asset}.");

        // Too short a period leaves no time to answer an old state. Too long a one locks up the collateral in a
        // dispute.
        var shortest = rules.MinChallengeSecondsOn(terms.Chain);
        if (terms.ChallengeSeconds < shortest || terms.ChallengeSeconds > ChannelTerms.MaxChallengeSeconds)
        {
            return Invalid(
                $"The challenge period is from {shortest} "
                    + $"to {ChannelTerms.MaxChallengeSeconds} seconds on this hub."
            );
        }

        return null;
    }

    private static Problem Invalid(string detail) => new(ProblemCode.InvalidRequest, detail);
}
