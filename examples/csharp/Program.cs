// Opens a line and pays over it. Set TALLY_URL, and TALLY_TOKEN to the operator's token.
using Tallyway.Client;
using Tallyway.Primitives;

var url = new Uri(Environment.GetEnvironmentVariable("TALLY_URL") ?? "http://127.0.0.1:7070");
using var hub = new TallyClient(
    url,
    Environment.GetEnvironmentVariable("TALLY_TOKEN") ?? throw new InvalidOperationException("Set TALLY_TOKEN.")
);

var suffix = Guid.NewGuid().ToString()[..8];
var asset = await hub.CreateAssetAsync(new Asset("EXAMPLE", Decimals: 2), key: "example-asset");
var ann = await hub.CreateAccountAsync($"ann-{suffix}");
var bob = await hub.CreateAccountAsync($"bob-{suffix}");
await hub.SetLineAsync(bob.Name, ann.Name, asset.Code, new LineChange(CreditGranted: 100_00));

// Ann pays with her own token. Under one key, the payment happens once however often it is sent.
using var asAnn = new TallyClient(url, ann.Token!);
var payment = await asAnn.PayAsync(ann.Name, new NewPayment(bob.Name, asset.Code, 12_50, "Lunch"), key: "order-1");
Console.WriteLine(
    $"{payment.Status}: {Units.Format(payment.Amount, asset.Decimals)} {asset.Code} from {payment.From} to {payment.To}"
);
