import json

from playwright.sync_api import expect

from tests.support.checks import refused


def save(console, name, value):
    section = console.region(name)
    section.get_by_role("textbox").fill(value if isinstance(value, str) else json.dumps(value))
    console.button("Save", section).click()
    return section


def test_versioning_is_enabled_and_suspended(console, s3, bucket):
    console.open("settings", bucket=bucket)
    for action, status in [("Enable", "Enabled"), ("Suspend", "Suspended")]:
        console.button(action).click()
        expect(console.region("Versioning").locator(".badge")).to_have_text(status)
        assert s3.get_bucket_versioning(Bucket=bucket)["Status"] == status


def test_public_and_private_leave_other_rules_alone(server, console, s3, bucket):
    s3.put_object(Bucket=bucket, Key="k")
    own = {"Effect": "Allow", "Principal": {"AWS": "alice"}, "Action": "s3:ListBucket"}
    policy = {"Version": "2012-10-17", "Statement": [own | {"Resource": f"arn:aws:s3:::{bucket}"}]}
    s3.put_bucket_policy(Bucket=bucket, Policy=json.dumps(policy))

    def anonymous():
        return [server.http.get(f"{server.url}/{bucket}/{key}").status_code for key in ("", "k")]

    console.open("settings", bucket=bucket)
    console.button("Make public").click()
    console.confirm("Make public")
    expect(console.page.locator(".badges")).to_have_text("Public")
    assert anonymous() == [200, 200]

    everyone = "uri=http://acs.amazonaws.com/groups/global/AllUsers"
    s3.put_bucket_acl(Bucket=bucket, GrantRead=f"{everyone},id=bob")
    console.button("Make private").click()
    console.confirm("Make private")
    expect(console.page.locator(".badges")).to_have_text("Private")
    assert anonymous() == [403, 403]
    assert json.loads(s3.get_bucket_policy(Bucket=bucket)["Policy"]) == policy
    assert [grant["Grantee"]["ID"] for grant in s3.get_bucket_acl(Bucket=bucket)["Grants"]] == [
        "bob"
    ]


def test_each_example_can_be_saved_and_removed(console, s3, bucket):
    console.open("settings", bucket=bucket)
    for name, noun, read, missing in [
        ("Policy", "policy", s3.get_bucket_policy, "NoSuchBucketPolicy"),
        ("CORS", "CORS rules", s3.get_bucket_cors, "NoSuchCORSConfiguration"),
        (
            "Lifecycle",
            "lifecycle rules",
            s3.get_bucket_lifecycle_configuration,
            "NoSuchLifecycleConfiguration",
        ),
    ]:
        console.button(f"Add {noun}").click()
        console.button("Save").click()
        console.button("Remove").click()
        assert read(Bucket=bucket)["ResponseMetadata"]["HTTPStatusCode"] == 200
        console.confirm("Remove")
        expect(console.button(f"Add {noun}", console.region(name))).to_be_visible()
        with refused(missing):
            read(Bucket=bucket)


def test_rules_are_edited_in_the_form_that_boto3_uses(console, s3, bucket):
    cors = [{"AllowedOrigins": ["https://a&b"], "AllowedMethods": ["GET"], "MaxAgeSeconds": 5}]
    both = {"Prefix": " a<", "Tags": [{"Key": "k", "Value": "1"}], "ObjectSizeGreaterThan": 9}
    rules = [
        {"ID": "7", "Status": "Enabled", "Filter": {"And": both}, "Expiration": {"Days": 300}},
        {
            "ID": "all",
            "Status": "Disabled",
            "Filter": {"Prefix": ""},
            "Expiration": {"ExpiredObjectDeleteMarker": True},
            "NoncurrentVersionExpiration": {"NoncurrentDays": 90, "NewerNoncurrentVersions": 2},
            "AbortIncompleteMultipartUpload": {"DaysAfterInitiation": 3},
        },
    ]
    console.open("settings", bucket=bucket)
    for name, noun, field, value in [
        ("CORS", "CORS rules", "CORSRules", cors),
        ("Lifecycle", "lifecycle rules", "Rules", rules),
    ]:
        console.button(f"Add {noun}").click()
        section = save(console, name, value)
        expect(console.button("Remove", section)).to_be_visible()
        assert json.loads(section.get_by_role("textbox").input_value()) == {field: value}
    assert s3.get_bucket_cors(Bucket=bucket)["CORSRules"] == cors
    assert s3.get_bucket_lifecycle_configuration(Bucket=bucket)["Rules"] == rules


def test_a_mistake_is_explained_and_the_text_is_kept(console, s3, bucket):
    console.open("settings", bucket=bucket)
    console.button("Add CORS rules").click()
    expect(save(console, "CORS", "{oops").get_by_role("alert")).to_contain_text("JSON")
    wrong = [{"AllowedOrigins": ["*"], "AllowedMethods": ["FETCH"]}]
    section = save(console, "CORS", wrong)
    expect(section.get_by_role("alert")).to_contain_text('"FETCH" is not one of')
    expect(section.get_by_role("textbox")).to_have_value(json.dumps(wrong))
    with refused("NoSuchCORSConfiguration"):
        s3.get_bucket_cors(Bucket=bucket)
