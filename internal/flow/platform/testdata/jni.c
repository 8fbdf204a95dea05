#include <jni.h>

unsigned long strlen(const char *);

JNIEXPORT jint JNICALL Java_demo_Codec_length(JNIEnv *env, jobject self, jstring s) {
    const char *text = (*env)->GetStringUTFChars(env, s, 0);
    jint n = strlen(text);
    (*env)->ReleaseStringUTFChars(env, s, text);
    return n;
}

JNIEXPORT jstring JNICALL Java_demo_Codec_name(JNIEnv *env, jclass c) { return (*env)->NewStringUTF(env, "codec"); }

/* It reads neither of its parameters. */
JNIEXPORT jint JNICALL Java_demo_Codec_version(JNIEnv *env, jclass c) { return 3; }

/* An overload spells its parameters. */
JNIEXPORT void JNICALL Java_demo_Codec_skip_1all___3BLjava_lang_String_2(JNIEnv *env, jobject self, jbyteArray a, jstring s) {}

static jlong twice(JNIEnv *env, jclass c, jbyteArray a, jlong k) { return (*env)->GetArrayLength(env, a) * k; }
static jboolean mixed(JNIEnv *env, jclass c, jfloat x, jshort n, jobjectArray a) { return x > n; }
static const JNINativeMethod methods[] = { { "twice", "([BJ)J", twice }, { "mixed", "(FS[Ldemo/Codec$Part;)Z", mixed } };

static jchar first(JNIEnv *env, jclass c, jstring s, jdouble unused) { return (*env)->GetStringLength(env, s); }

static JavaVM *machine;

JNIEXPORT jint JNICALL JNI_OnLoad(JavaVM *vm, void *reserved) {
    JNIEnv *env;
    JNINativeMethod local;
    machine = vm;
    if ((*vm)->GetEnv(vm, (void **)&env, JNI_VERSION_1_6)) return -1;
    (*env)->RegisterNatives(env, (*env)->FindClass(env, "demo/Codec"), methods, 2);
    local.name = "first", local.signature = "(Ljava/lang/String;D)C", local.fnPtr = first;
    (*env)->RegisterNatives(env, (*env)->FindClass(env, "demo/Text"), &local, 1);
    return JNI_VERSION_1_6;
}

/* The environment comes through a global, a stack variable and a result. */
__attribute__((noinline)) static JNIEnv *current(void) {
    JNIEnv *env = 0;
    (*machine)->GetEnv(machine, (void **)&env, JNI_VERSION_1_6);
    return env;
}

JNIEXPORT void forget(jobject o) {
    JNIEnv *env = current();
    (*env)->DeleteGlobalRef(env, o);
}

/* With this version GetEnv gives the table of JVMTI. */
JNIEXPORT int profile(void) {
    int (***tool)(void *);
    (*machine)->GetEnv(machine, (void **)&tool, 0x30010000);
    return (*tool)[6](tool) + 1;
}
